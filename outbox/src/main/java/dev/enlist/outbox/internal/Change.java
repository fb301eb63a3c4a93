package dev.enlist.outbox.internal;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * The new state of a claimed message. It is written only while the claim holds, so it is safe to write twice.
 *
 * @param token the claim that the message has afterwards
 * @param error null to keep the last one
 * @param dueIn null to put the message back at the front of the queue
 */
record Change(
        Claim claim,
        @Nullable Long token,
        int attempts,
        @Nullable String error,
        @Nullable Duration dueIn,
        boolean dead) {

    /** What came of writing a change. */
    public enum Outcome {
        WRITTEN,
        /** The claim holds, but another transaction has the row: a handler that is rolling back, or another's claim. */
        LOCKED,
        LOST
    }

    private static final int LONGEST_ERROR = 2_000;

    private static final String ABANDONED =
            "The attempt did not end within its lease, because its worker died, froze or"
                    + " lost the database. If that happened each time, the handler may be killing its process.";

    /** Counts an attempt that the claim has not counted. */
    static Change beginning(Claim claim, Duration lease) {
        String error = claim.abandonedToken() == null ? null : ABANDONED;
        return new Change(claim, claim.token(), claim.attempt(), error, lease, false);
    }

    /** Leaves the message as the claim found it. */
    static Change handingBack(Claim claim) {
        return new Change(claim, claim.abandonedToken(), claim.earlierAttempts(), null, null, false);
    }

    static Change backingOff(Claim claim, Throwable failure, Duration wait) {
        return new Change(claim, null, claim.attempt(), describe(failure), wait, false);
    }

    static Change failedForGood(Claim claim, Throwable failure) {
        return new Change(claim, null, claim.attempt(), describe(failure), null, true);
    }

    static Change abandonedForGood(Claim claim) {
        return new Change(claim, null, claim.earlierAttempts(), ABANDONED, null, true);
    }

    boolean isBeginning() {
        return token != null && token == claim.token();
    }

    /** Keeps to ASCII, which a database of any encoding can store. A text that it refused would stop the worker. */
    private static String describe(Throwable failure) {
        StringBuilder chain = new StringBuilder(failure.toString());
        for (Throwable it = failure.getCause(); it != null && chain.length() < LONGEST_ERROR; it = it.getCause()) {
            chain.append("\nCaused by: ").append(it);
        }
        StringBuilder text = new StringBuilder();
        for (int i = 0; i < chain.length() && text.length() < LONGEST_ERROR; i++) {
            char c = chain.charAt(i);
            text.append(c == 0 || c > 0x7f ? "\\u%04x".formatted((int) c) : String.valueOf(c));
        }
        return text.substring(0, Math.min(text.length(), LONGEST_ERROR));
    }
}
