package dev.enlist.tx.internal.source;

import java.util.concurrent.TimeUnit;

/**
 * The limit for a factory whose size is not known: a window of unanswered requests. The window grows while requests are
 * answered in good time, and shrinks while they take long enough for callers to give up.
 *
 * <p>The factory may be a router, and one silent target says nothing about the others. So a request stops counting once
 * a later request has been answered, and a full window lets one request through now and then as a probe.
 */
final class AdaptiveLimit implements AdmissionLimit {

    private static final int FIRST_WINDOW = 32;
    private static final int LEAST_WINDOW = 4;
    private static final long FIRST_PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
    private static final long LONGEST_PAUSE_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final CallerTimeoutEstimate callerTimeouts;
    private int window = FIRST_WINDOW;
    private int unanswered;
    private long latestAsked;
    private long latestAnswered;
    private long movedAt;
    private long pause = FIRST_PAUSE_NANOS;

    AdaptiveLimit(CallerTimeoutEstimate callerTimeouts) {
        this.callerTimeouts = callerTimeouts;
    }

    @Override
    public boolean hasFor(int depth, long now) {
        long overtaken = unanswered - inWindow();
        return inWindow() < window || overtaken >= FIRST_WINDOW || now - movedAt >= pause;
    }

    private long inWindow() {
        return latestAsked - latestAnswered;
    }

    @Override
    public void asked(Ticket ticket) {
        pause = inWindow() < window ? FIRST_PAUSE_NANOS : Math.min(LONGEST_PAUSE_NANOS, 2 * pause);
        movedAt = ticket.askedAt;
        ticket.number = ++latestAsked;
        unanswered++;
    }

    @Override
    public void answered(Ticket ticket, long now) {
        if (callerTimeouts.isMuchOf(now - ticket.askedAt, now)) {
            window = Math.max(LEAST_WINDOW, window / 2);
        } else if (inWindow() >= window) {
            window++;
        }
        latestAnswered = Math.max(latestAnswered, ticket.number);
        movedAt = now;
        unanswered--;
    }

    @Override
    public void left(Ticket ticket) {}

    @Override
    public void review(boolean waiters, long now) {
        window = waiters ? window : FIRST_WINDOW;
    }

    @Override
    public boolean isStuck(long now) {
        return inWindow() >= window && now - movedAt >= pause;
    }
}
