package dev.enlist.spring.internal;

import io.micrometer.observation.Observation;
import org.jspecify.annotations.Nullable;

/** The observation of one attempt at an outbox's message. */
final class AttemptContext extends Observation.Context {

    /** What was stored with the message, which ought to be a W3C traceparent. */
    final @Nullable String sender;

    AttemptContext(@Nullable String sender) {
        this.sender = sender;
    }
}
