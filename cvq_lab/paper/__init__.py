"""The experiments of Im, Fridovich-Keil and Topcu (arXiv:2602.14436), and their claims."""
