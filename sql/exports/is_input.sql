-- Whether a file, by its path or its content, is one that the store was made from.
SELECT
    EXISTS (FROM sources WHERE sha256 = $sha256 OR source = $path)
    OR EXISTS (FROM analyses WHERE contains(parameters::VARCHAR, $sha256))
