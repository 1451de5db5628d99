//! `mi-diagnostic serve`.

use std::{
    collections::BTreeSet,
    io::{self, Write},
    net::{SocketAddr, ToSocketAddrs},
    path::{Path, PathBuf},
};

use anyhow::{Result, bail};
use mi_cli::say;
use mi_history::{FOLDER, History};
use mi_server::{Access, Config, DEFAULT_RATE_LIMIT, Location, Server};
use uuid::Uuid;

const STORE: &str = "data/server.sqlite";
const EXAMPLES: &str = "\
Examples:
  mi-diagnostic serve                                 on this computer, with no set-up
  mi-diagnostic serve token --coach --tokens tokens   make a token for the page
  mi-diagnostic serve --listen 0.0.0.0:8750 --tokens tokens --tls-cert cert.pem --tls-key key.pem";

/// Serve uploaded sessions as a web page and a REST API
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
pub(crate) struct ServeArgs {
    /// Where to listen; anything but loopback needs --tokens
    #[arg(long, value_name = "ADDRESS:PORT", default_value = "127.0.0.1:8750", value_parser = address)]
    listen: SocketAddr,
    /// An SQLite file, or mongodb://HOST[:PORT]/DATABASE in a build with the mongodb feature
    #[arg(long, default_value = STORE)]
    store: Location,
    /// Ask every caller for one of the tokens that `serve token` has put in this file
    #[arg(long, value_name = "FILE")]
    tokens: Option<PathBuf>,
    /// Serve HTTPS with this certificate chain (PEM)
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key (PEM)
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Requests a second for each rider
    #[arg(long, value_name = "PER_S", default_value_t = DEFAULT_RATE_LIMIT)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    rate_limit: u32,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Make a token, print it, and add its hash to a token file
    #[command(group = clap::ArgGroup::new("whom").required(true).args(["rider", "user_id", "coach"]))]
    Token {
        /// For one rider: their UUID, or their name in the store or in this computer's history
        #[arg(long)]
        rider: Option<String>,
        /// For exactly this user_id, of a client that does not use UUIDs
        #[arg(long, value_name = "ID")]
        user_id: Option<String>,
        /// For a coach, who reaches every rider
        #[arg(long)]
        coach: bool,
        /// The token file
        #[arg(long, value_name = "FILE")]
        tokens: PathBuf,
        /// The server's store, in which to look for the name
        #[arg(long, default_value = STORE)]
        store: Location,
    },
}

pub(crate) fn run(args: ServeArgs) -> Result<()> {
    if let Some(Command::Token { rider, user_id, tokens, store, .. }) = args.command {
        let found = rider.map(|rider| find_user_id(rider.trim(), &store)).transpose()?;
        return make_token(found.or(user_id), &tokens);
    }
    let ServeArgs { listen, store, tokens, rate_limit, .. } = args;
    let config = Config { listen, store, tokens, rate_limit, tls: args.tls_cert.zip(args.tls_key) };
    let server = Server::bind(&config)?;
    if !listen.ip().is_loopback() && config.tls.is_none() {
        say!("warning: tokens and sessions would cross the network as plain text, so uploads refuse this server.");
        say!("Give --tls-cert and --tls-key, or put it behind a proxy that speaks HTTPS.");
    }
    let interrupted = mi_cli::interrupted();
    say!("Serving {}. Ctrl-C ends it. The page is at:", config.store);
    // The server is of use even if nobody reads this.
    let _ = writeln!(io::stdout(), "{}", server.url()?);
    server.run(&interrupted)
}

fn find_user_id(wanted: &str, store: &Location) -> Result<String> {
    if let Ok(id) = Uuid::try_parse(wanted) {
        return Ok(id.to_string());
    }
    let mut riders = store.riders()?;
    if History::exists(FOLDER) {
        riders.extend(History::open(FOLDER)?.riders()?);
    }
    let ids = BTreeSet::from_iter(riders.into_iter().filter(|rider| rider.answers_to(wanted)).map(|rider| rider.id));
    match &Vec::from_iter(ids)[..] {
        [id] => Ok(id.clone()),
        [] => bail!(
            "neither {store} nor this computer's history knows {wanted:?}; give --rider the UUID that \
             `mi-diagnostic history add --rider NAME` prints on the rider's computer, or give any id as --user-id"
        ),
        ids => bail!("several riders are called {wanted:?}; give --rider one of {}", ids.join(", ")),
    }
}

fn make_token(user_id: Option<String>, file: &Path) -> Result<()> {
    let token = mi_server::add_token(file, &user_id.clone().map_or(Access::Coach, Access::Rider))?;
    let reach = user_id.map_or("every rider".into(), |id| format!("the rider whose user_id is {id}"));
    say!("This token reaches {reach}. It is shown only once; {} has its hash.", file.display());
    Ok(writeln!(io::stdout(), "{token}")?)
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let found = text.to_socket_addrs().ok().and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
    found.ok_or("give an address and a port, such as 127.0.0.1:8750")
}
