package dev.enlist.retry;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** One subscription's part in turn-taking. Other subscribers' attempts are never started while its lock is held. */
final class Contender {

    /** So many losses show that waiting in line is not enough. */
    private static final int STARVING_AFTER = 5;

    /** More losses than this with the right of way mean that the rival does not share the policy. */
    private static final int LOSSES_PER_CLAIM = 2;

    private final Rivals rivals;
    private final Timing timing;
    private final long since;

    private Rivals.@Nullable Kind kind;
    private List<? extends @Nullable Object> values = List.of();
    private boolean bystander;
    private @Nullable Line line;
    private Line.@Nullable Turn turn;
    private RightOfWay.@Nullable Claim claim;
    private int attempt;
    private int losses;
    private int lossesWithClaim;
    private boolean over;

    private volatile long winsBefore;
    private volatile long startedAt;

    Contender(Rivals rivals, Timing timing, long since) {
        this.rivals = rivals;
        this.timing = timing;
        this.since = since;
    }

    void admit(Rivals.Kind admitted, List<? extends @Nullable Object> given, Runnable proceed) {
        Line found = rivals.lineOf(admitted);
        boolean apart = found != null && found.suspects.isBystander(given);
        Runnable start = () -> {
            winsBefore = rivals.wins();
            startedAt = timing.now();
            proceed.run();
        };
        boolean privileged;
        int number;
        synchronized (this) {
            kind = admitted;
            values = given;
            number = attempt;
            bystander = apart && losses == 0;
            privileged = claim != null && claim.isLive();
        }
        if (privileged) {
            start.run();
        } else if (rivals.rightOfWay.isClaimed()) {
            rivals.rightOfWay.afterPause(() -> join(admitted, given, number, start));
        } else {
            join(admitted, given, number, start);
        }
    }

    private void join(Rivals.Kind admitted, List<? extends @Nullable Object> given, int number, Runnable start) {
        Line found = rivals.lineOf(admitted);
        if (found == null || isBystander()) {
            start.run();
            return;
        }
        // A pause can begin while this attempt waits in line.
        Line.Turn next = found.new Turn(since, number == 0, given, () -> rivals.rightOfWay.afterPause(start));
        Line.Turn stale;
        synchronized (this) {
            if (over || number != attempt) {
                return;
            }
            stale = turn;
            turn = next;
            line = found;
        }
        if (stale != null) {
            stale.end(false, null);
        }
        next.join();
    }

    private synchronized boolean isBystander() {
        return bystander;
    }

    /**
     * Gives up the turn after a failure. Returns true if the next attempt needs no backoff: it lost to a rival that
     * shares the policy, and a line or the right of way will keep them apart.
     */
    boolean failed(Reason reason) {
        Rivals.Kind lostAs;
        Line lostIn;
        Line.Turn ended;
        RightOfWay.Claim held;
        boolean outrun = rivals.wins() != winsBefore;
        // What alsoRetry matches could be an outage elsewhere. It counts as a conflict only while others succeed.
        boolean lost = reason == Reason.CHOSEN ? outrun : reason != Reason.TRANSIENT;
        boolean keepClaim;
        boolean starving;
        List<? extends @Nullable Object> firstLostWith;
        synchronized (this) {
            lostAs = lost ? kind : null;
            lostIn = line;
            ended = turn;
            held = claim;
            kind = null;
            line = null;
            turn = null;
            attempt++;
            losses += lostAs == null ? 0 : 1;
            firstLostWith = lostAs != null && losses == 1 ? values : null;
            lossesWithClaim += held == null ? 0 : 1;
            keepClaim = held != null && held.isLive() && lostAs != null && lossesWithClaim < LOSSES_PER_CLAIM;
            claim = keepClaim ? held : null;
            starving = lostAs != null && outrun && losses >= STARVING_AFTER && lossesWithClaim == 0;
        }
        boolean privileged = keepClaim || (starving && claim());
        if (held != null && !keepClaim) {
            held.release();
        }
        if (ended != null) {
            ended.end(false, lost ? reason : null);
        } else if (lostAs != null) {
            lostIn = rivals.open(lostAs);
            if (lostIn != null) {
                lostIn.record(false, reason, startedAt);
            }
        }
        if (lostIn != null && firstLostWith != null) {
            lostIn.suspects.lost(firstLostWith);
        }
        return privileged || (lost && outrun && lostIn != null && lostIn.isEngaged());
    }

    private boolean claim() {
        RightOfWay.Claim won = rivals.rightOfWay.tryClaim(timing.now() - startedAt);
        if (won == null) {
            return false;
        }
        synchronized (this) {
            if (!over) {
                claim = won;
                return true;
            }
        }
        won.release();
        return false;
    }

    void ended(boolean succeeded) {
        Rivals.Kind last;
        Line.Turn ended;
        RightOfWay.Claim held;
        synchronized (this) {
            if (over) {
                return;
            }
            over = true;
            // A bystander's win says nothing of how many may run on the hot rows.
            last = bystander ? null : kind;
            ended = turn;
            held = claim;
        }
        if (succeeded) {
            rivals.won();
        }
        if (ended != null) {
            ended.end(succeeded, null);
        } else if (succeeded && last != null) {
            Line formed = rivals.lineOf(last);
            if (formed != null) {
                formed.record(true, null, startedAt);
            }
        }
        if (held != null) {
            held.release();
        }
    }
}
