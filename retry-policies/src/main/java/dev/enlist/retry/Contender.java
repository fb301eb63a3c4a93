package dev.enlist.retry;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One subscription's part in taking turns with conflicting transactions. Other subscribers' attempts are never started
 * while this object's lock is held.
 */
final class Contender {

    /**
     * After this many losses, waiting in the queue is not enough, and the transaction claims a {@link StarvationPause}.
     */
    private static final int STARVING_AFTER = 5;

    /**
     * After this many losses during its own pause, a transaction gives the pause up: its rival evidently does not use
     * this policy.
     */
    private static final int LOSSES_PER_CLAIM = 2;

    private final ContentionRegistry contention;
    private final Timing timing;
    private final long since;

    private ContentionRegistry.@Nullable Kind kind;
    private List<? extends @Nullable Object> values = List.of();
    private boolean bystander;
    private @Nullable ContentionQueue line;
    private ContentionQueue.@Nullable Turn turn;
    private StarvationPause.@Nullable Claim claim;
    private int attempt;
    private int losses;
    private int lossesWithClaim;
    private boolean over;

    private volatile long winsBefore;
    private volatile long startedAt;

    Contender(ContentionRegistry contention, Timing timing, long since) {
        this.contention = contention;
        this.timing = timing;
        this.since = since;
    }

    void admit(ContentionRegistry.Kind admitted, List<? extends @Nullable Object> given, Runnable proceed) {
        ContentionQueue found = contention.lineOf(admitted);
        boolean apart = found != null && found.hotKeys.isBystander(given);
        Runnable start = () -> {
            winsBefore = contention.wins();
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
        } else if (contention.starvationPause.isClaimed()) {
            contention.starvationPause.afterPause(() -> join(admitted, given, number, start));
        } else {
            join(admitted, given, number, start);
        }
    }

    private void join(
            ContentionRegistry.Kind admitted, List<? extends @Nullable Object> given, int number, Runnable start) {
        ContentionQueue found = contention.lineOf(admitted);
        if (found == null || isBystander()) {
            start.run();
            return;
        }
        // A starvation pause can begin while this attempt waits in the queue, so check again when its turn comes.
        ContentionQueue.Turn next =
                found.new Turn(since, number == 0, given, () -> contention.starvationPause.afterPause(start));
        ContentionQueue.Turn stale;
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
     * shares the policy, and a queue or a starvation pause will keep the two apart.
     */
    boolean failed(Reason reason) {
        ContentionRegistry.Kind lostAs;
        ContentionQueue lostIn;
        ContentionQueue.Turn ended;
        StarvationPause.Claim held;
        boolean outrun = contention.wins() != winsBefore;
        // A failure that alsoRetry matches could be an outage elsewhere. It counts as a conflict only while others
        // succeed.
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
            lostIn = contention.open(lostAs);
            if (lostIn != null) {
                lostIn.record(false, reason, startedAt);
            }
        }
        if (lostIn != null && firstLostWith != null) {
            lostIn.hotKeys.lost(firstLostWith);
        }
        return privileged || (lost && outrun && lostIn != null && lostIn.isEngaged());
    }

    private boolean claim() {
        StarvationPause.Claim won = contention.starvationPause.tryClaim(timing.now() - startedAt);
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
        ContentionRegistry.Kind last;
        ContentionQueue.Turn ended;
        StarvationPause.Claim held;
        synchronized (this) {
            if (over) {
                return;
            }
            over = true;
            // A bystander uses other rows, so its win says nothing about how many transactions may run on the hot rows.
            last = bystander ? null : kind;
            ended = turn;
            held = claim;
        }
        if (succeeded) {
            contention.won();
        }
        if (ended != null) {
            ended.end(succeeded, null);
        } else if (succeeded && last != null) {
            ContentionQueue formed = contention.lineOf(last);
            if (formed != null) {
                formed.record(true, null, startedAt);
            }
        }
        if (held != null) {
            held.release();
        }
    }
}
