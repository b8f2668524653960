"""Where the other road users are going, and whether their paths meet ours."""
