//! Arms or stops a running switch.

use std::io::{self, Write};

use anyhow::Result;
use mi_core::control::Request;

use crate::args::{Args, RequestName};

pub(super) fn run(name: RequestName, args: &Args) -> Result<()> {
    let request = match name {
        RequestName::Arm => Request::Arm,
        RequestName::Disarm => Request::Disarm,
        RequestName::Stop => Request::Stop,
        RequestName::Park => Request::Park,
        RequestName::Assist => return super::assist::run(args),
        RequestName::Status { json } => return super::status::run(args, json),
    };
    request.send(&args.options().state_folder)?;
    Ok(writeln!(io::stdout(), "{}", request.confirmation())?)
}
