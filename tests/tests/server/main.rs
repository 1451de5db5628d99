//! The history's commands, the server, its page and the upload, through the real programs.

mod api;
mod browser;
mod guards;
mod history;
mod page;
mod stored;
mod support;
mod upload;
