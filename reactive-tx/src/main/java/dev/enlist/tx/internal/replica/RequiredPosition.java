package dev.enlist.tx.internal.replica;

import dev.enlist.tx.internal.source.Diverting;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/**
 * How far a standby must have replayed to serve one read.
 *
 * @param presented the reader's positions, by cluster
 * @param floor the position that the limit on lag requires for every read
 */
public record RequiredPosition(
        Map<Long, Lsn> presented, @Nullable Lsn floor) {

    private static final RequiredPosition NONE = new RequiredPosition(Map.of(), null);

    public static Context add(Context context, Lsn position) {
        Map<Long, Lsn> all = new HashMap<>(presentedIn(context));
        all.merge(position.cluster(), position, Lsn::later);
        return context.put(Diverting.DEMANDS, new RequiredPosition(Map.copyOf(all), null));
    }

    static Map<Long, Lsn> presentedIn(ContextView context) {
        return context.<RequiredPosition>getOrEmpty(Diverting.DEMANDS).orElse(NONE).presented;
    }

    /** The earliest required position that a standby has not replayed, or null if the standby can serve the read. */
    @Nullable
    Lsn unmetAt(Lsn replayed) {
        if (!replayed.covers(floor)) {
            return floor;
        }
        Lsn own = presented.get(replayed.cluster());
        return replayed.covers(own) ? null : own;
    }
}
