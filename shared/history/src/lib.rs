//! Stored sessions and their upload.
