"""Everything that adds lines to a site's journal. Begin with `site`."""
