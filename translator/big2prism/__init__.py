"""big2prism"""
