"""The models that come with denguekit."""
