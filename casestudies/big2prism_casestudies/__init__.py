"""The case studies of big2prism: models, properties and expected values, as data."""
