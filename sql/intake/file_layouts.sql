CREATE OR REPLACE VIEW wfdd.file_layouts AS
SELECT site, headers, mapping, last_file, imported_at
FROM wfdd_store.file_layouts
JOIN wfdd_store.visible_sites USING (site);

CALL wfdd_internal.describe('wfdd.file_layouts', 'How each layout of a site''s files was last read. The importer reads the next alike.', '{
    "headers": "The headers by which the layout is known, as a list.",
    "mapping": "What was said of it, with the keys of a mapping file.",
    "last_file": "That file''s name, the form of its dates and numbers, and its meters.",
    "imported_at": "When it was imported."}');
