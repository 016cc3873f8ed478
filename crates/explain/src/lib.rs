//! Shows an allocation as text or as a page.
