"""What is asked of the model. A question returns data, and never prints."""
