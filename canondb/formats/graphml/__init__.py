"""GraphML. Each top-level graph of a document is a record, stored with the document's keys."""
