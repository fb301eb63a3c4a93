package dev.enlist.spring.web;

import org.springframework.http.HttpStatus;
import org.springframework.web.server.ResponseStatusException;

/**
 * A request cannot run with its {@code Idempotency-Key}. This has no cause, as a retry policy would take a lock timeout
 * among the causes for a reason to wait again.
 */
final class KeyRefusedException extends ResponseStatusException {

    private KeyRefusedException(HttpStatus status, String type, String title, String reason) {
        super(status, reason);
        setType(Problem.type(type));
        setTitle(title);
    }

    static KeyRefusedException missing() {
        return new KeyRefusedException(
                HttpStatus.BAD_REQUEST,
                "idempotency-key-missing",
                "Idempotency-Key missing",
                "This request needs an Idempotency-Key header. Send a random UUID, and the same one with each repeat.");
    }

    static KeyRefusedException invalid(String reason) {
        return new KeyRefusedException(
                HttpStatus.BAD_REQUEST, "idempotency-key-invalid", "Idempotency-Key invalid", reason);
    }

    static KeyRefusedException inProgress() {
        return new KeyRefusedException(
                HttpStatus.CONFLICT,
                "request-in-progress",
                "Request in progress",
                "A request with this Idempotency-Key is still running. Repeat this request shortly.");
    }

    static KeyRefusedException reused() {
        return new KeyRefusedException(
                HttpStatus.UNPROCESSABLE_CONTENT,
                "idempotency-key-reused",
                "Idempotency-Key reused",
                "This Idempotency-Key was used for a different request. Give each request a key of its own.");
    }
}
