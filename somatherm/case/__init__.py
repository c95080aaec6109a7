"""The case file: its sections, validated into immutable SI values."""
