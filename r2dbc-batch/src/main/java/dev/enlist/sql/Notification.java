package dev.enlist.sql;

import java.util.Objects;

/**
 * An item of {@link Database#listen}: what a {@code NOTIFY} sent, or a {@linkplain #isGap gap}.
 *
 * @param channel empty only in a gap
 * @param payload empty if none was sent
 */
public record Notification(String channel, String payload) {

    /** Refuses nulls. */
    public Notification {
        Objects.requireNonNull(channel, "channel");
        Objects.requireNonNull(payload, "payload");
    }

    /**
     * Whether this says that notifications before it may have been missed, on any of the channels. None after it is
     * missed without another gap, so this is the moment to read the state that they tell of. The first item is always a
     * gap. Others follow a reconnection, or replace what a slow subscriber has left unread.
     */
    public boolean isGap() {
        return channel.isEmpty();
    }
}
