//! The limit on open files, of which each connection takes one.

/// For the store, the downloads and the listener for health.
const KEPT_BACK: u64 = 256;

/// Raises the limit as far as `connections` need and the system allows, and gives how many of them fit.
pub(super) fn room_for(connections: u32) -> u32 {
    let Some(limit) = raise_to(u64::from(connections) + KEPT_BACK) else { return connections };
    let room = u32::try_from(limit - KEPT_BACK.min(limit / 2)).unwrap_or(u32::MAX).max(1);
    if room < connections {
        let advice = "raise the hard limit on open files, or lower gateway.maxConnections";
        tracing::warn!(limit, connections = room, advice, "the gateway takes fewer connections than its settings say");
    }
    room.min(connections)
}

/// Gives the limit that then holds, if there is one.
#[cfg(unix)]
fn raise_to(wanted: u64) -> Option<u64> {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    if current? < wanted {
        _ = setrlimit(Resource::Nofile, Rlimit { current: Some(maximum.unwrap_or(wanted).min(wanted)), maximum });
    }
    getrlimit(Resource::Nofile).current
}

#[cfg(not(unix))]
fn raise_to(_: u64) -> Option<u64> {
    None
}
