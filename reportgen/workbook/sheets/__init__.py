"""Our sheets: from their tables to the model's rows, and back."""
