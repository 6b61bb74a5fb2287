"""Before a run: the campaign's form, its preview, and the preparation checklist."""
