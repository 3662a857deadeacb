"""A clip's tracks as users get them: the table, what each comes to, and pictures of them."""
