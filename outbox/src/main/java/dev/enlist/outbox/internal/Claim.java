package dev.enlist.outbox.internal;

import dev.enlist.outbox.Delivery;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A message that this worker has claimed.
 *
 * @param token random, so that it never comes again, not even after a failover has lost it
 * @param payload null if it is large, and so is read only when the handler starts
 * @param abandonedToken the claim of a worker that vanished with the message, if that is how the last attempt ended
 * @param counted whether the claim has counted this attempt. If not, that must be done before the handler starts.
 */
public record Claim(
        long id,
        long token,
        String topic,
        boolean ordered,
        @Nullable String payload,
        List<String> settings,
        @Nullable String trace,
        Instant dueAt,
        int earlierAttempts,
        @Nullable Long abandonedToken,
        boolean counted)
        implements Delivery {

    @Override
    public int attempt() {
        return earlierAttempts + 1;
    }

    /** Leaves out the payload and the settings, so that it can be logged. */
    @Override
    public String toString() {
        return "attempt " + attempt() + " of message " + id + " (topic \"" + topic + "\")";
    }
}
