-- The protein whose SILAC form a result is named after: `P02769` for `P02769 (heavy)`.
CREATE MACRO _without_form(name) AS regexp_replace(name, ' \((?:medium|heavy)\)(;|$)', '\1', 'g');
