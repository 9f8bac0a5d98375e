"""CCFC, the Chinese Common Communication Format: its fields, and the four crosswalks of CDLS-S04-008."""
