//! montage.
