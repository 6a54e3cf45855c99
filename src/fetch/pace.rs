//! What a server's headers say about when to ask again.

use std::time::{Duration, SystemTime};

use http::response::Parts;
use http::{HeaderName, StatusCode, header};

/// No answer, mistaken or forged on its way, stops the questions for longer.
const MAX_PAUSE: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Pace {
    /// How long an overloaded server wants to be left alone (RFC 9110 §10.2.3).
    pub(crate) retry_after: Option<Duration>,
    /// How long the answer stays fresh (RFC 9111 §4.2).
    pub(crate) max_age: Option<Duration>,
}

impl Pace {
    pub(super) fn of(head: &Parts) -> Self {
        let texts = |name: HeaderName| head.headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok());
        let date = |text: &str| httpdate::parse_http_date(text).ok();
        // The server's own clock is the one that its dates go by.
        let now = texts(header::DATE).find_map(date).unwrap_or_else(SystemTime::now);
        let retry_after = texts(header::RETRY_AFTER)
            .find_map(|text| seconds(text).or_else(|| date(text)?.duration_since(now).ok()))
            .filter(|_| matches!(head.status, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE));

        let directives =
            texts(header::CACHE_CONTROL).flat_map(|text| text.split(',')).filter_map(|it| it.split_once('='));
        let max_age =
            directives.filter(|(name, _)| name.trim().eq_ignore_ascii_case("max-age")).find_map(|it| seconds(it.1));
        let age = texts(header::AGE).find_map(seconds).unwrap_or_default();
        Self {
            retry_after: retry_after.map(|pause| pause.min(MAX_PAUSE)),
            max_age: max_age.map(|duration| duration.saturating_sub(age)),
        }
    }
}

fn seconds(text: &str) -> Option<Duration> {
    text.trim().trim_matches('"').parse().ok().map(Duration::from_secs)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pace(status: u16, headers: &[(&str, &str)]) -> [Option<u64>; 2] {
        let head = headers.iter().fold(http::Response::builder().status(status), |head, it| head.header(it.0, it.1));
        let pace = Pace::of(&head.body(()).unwrap().into_parts().0);
        [pace.retry_after, pace.max_age].map(|duration| duration.map(|duration| duration.as_secs()))
    }

    #[test]
    fn headers_are_read_in_each_form() {
        let dates = [("date", "Tue, 01 Jan 2030 00:00:00 GMT"), ("retry-after", "Tue, 01 Jan 2030 00:02:00 GMT")];
        assert_eq!(pace(503, &dates), [Some(120), None]);
        assert_eq!(pace(429, &[("retry-after", "18446744073709551615")]), [Some(3600), None]);
        assert_eq!(pace(429, &[("retry-after", "soon"), ("cache-control", "s-maxage=9")]), [None, None]);
        let fresh = [("retry-after", "5"), ("cache-control", "public, Max-Age=\"600\""), ("age", "100")];
        assert_eq!(pace(200, &fresh), [None, Some(500)]);
    }
}
