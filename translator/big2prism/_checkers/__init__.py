"""Storm and PRISM behind one small interface. They know nothing of who asks."""
