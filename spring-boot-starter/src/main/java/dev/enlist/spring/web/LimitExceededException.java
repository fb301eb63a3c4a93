package dev.enlist.spring.web;

import org.springframework.http.HttpStatus;
import org.springframework.web.server.ResponseStatusException;

/** A body is too large to hold. The reason is for the client; the message adds the remedy, for the log. */
final class LimitExceededException extends ResponseStatusException {

    private final String remedy;

    private LimitExceededException(HttpStatus status, String type, String title, String reason, String remedy) {
        super(status, reason);
        this.remedy = remedy;
        setType(Problem.type(type));
        setTitle(title);
    }

    static LimitExceededException ofRequest(int limit) {
        return new LimitExceededException(
                HttpStatus.CONTENT_TOO_LARGE,
                "request-too-large",
                "Request too large",
                "The request body is larger than the limit of " + limit + " bytes.",
                "It is held in memory for the transaction. Raise enlist.web.max-request-size or the filter's"
                        + " maxRequestSize, or leave this route out of the filter.");
    }

    static LimitExceededException ofResponse(int limit, boolean stored) {
        return new LimitExceededException(
                HttpStatus.INTERNAL_SERVER_ERROR,
                "response-too-large",
                "Response too large",
                "The response is larger than the limit of " + limit + " bytes, so the request was rolled back.",
                stored
                        ? "It is stored with its Idempotency-Key, within enlist.web.max-response-size and at most 5 MB. Answer with a link to the data, or leave this route out of enlist.web.idempotent-paths."
                        : "It is held in memory until the commit. Stream it, by enlist.web.streaming-paths or the filter's"
                                + " streaming(), or raise enlist.web.max-response-size or the filter's maxResponseSize.");
    }

    @Override
    public String getMessage() {
        return getReason() + " " + remedy;
    }
}
