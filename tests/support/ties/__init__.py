"""Independent queries that give what each exhibit and view should show, and the study that they run on."""
