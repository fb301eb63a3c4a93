package dev.enlist.sql.internal.parallel;

import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/**
 * Starts the steps of one run as its concurrency limits allow. A step takes a place in all its limits at once, and a
 * step or an atomic block that holds places can finish without more, so the limits cannot deadlock.
 */
final class StepLimits {

    /** The number of free places under one limit. Guarded by the monitor of the run's {@code StepLimits}. */
    static final class Limit {
        private int room;

        Limit(int room) {
            this.room = room;
        }
    }

    /**
     * The places held for one atomic block: one in each limit that its steps are under. Those steps use the reserved
     * place first, and only then compete for the limit's other places.
     */
    static final class Reserve {
        private final Map<Limit, Integer> users = new HashMap<>();
    }

    private record Ticket(List<Limit> limits, @Nullable Reserve reserve, MonoSink<Void> start) {

        boolean fits() {
            return limits.stream()
                    .allMatch(
                            limit -> limit.room > 0 || (reserve != null && reserve.users.getOrDefault(limit, 0) == 0));
        }
    }

    private final Set<Ticket> waiting = new LinkedHashSet<>();
    private boolean admitting;

    /**
     * Runs an atomic block with a {@link Reserve}. Without one, steps outside the block could take every place and then
     * wait for the locks of its prepared steps, and the block could never finish.
     */
    <T> Flux<T> reserving(List<PlannedStep> tasks, Function<Reserve, Flux<T>> work) {
        List<Limit> limits = tasks.stream()
                .flatMap(task -> task.limits().stream())
                .distinct()
                .toList();
        return whenAdmitted(limits, null, Flux.defer(() -> work.apply(new Reserve())));
    }

    /**
     * Runs the work once every limit has room, and frees its places when it completes. Cancelling frees no place: only
     * a whole run is ever cancelled, and a freed place would start a step that is about to be cancelled too.
     */
    <T> Flux<T> whenAdmitted(List<Limit> limits, @Nullable Reserve reserve, Flux<T> work) {
        Mono<Void> start = Mono.create(sink -> {
            synchronized (this) {
                waiting.add(new Ticket(limits, reserve, sink));
            }
            admit();
        });
        return start.thenMany(work).doOnComplete(() -> {
            leave(limits, reserve);
            admit();
        });
    }

    /** Starts each waiting step that fits. This loops, as steps that end at once would otherwise recurse. */
    private void admit() {
        synchronized (this) {
            if (admitting) {
                return;
            }
            admitting = true;
        }
        for (Ticket ticket = next(); ticket != null; ticket = next()) {
            ticket.start.success();
        }
    }

    private synchronized @Nullable Ticket next() {
        for (Iterator<Ticket> tickets = waiting.iterator(); tickets.hasNext(); ) {
            Ticket ticket = tickets.next();
            if (ticket.fits()) {
                enter(ticket.limits, ticket.reserve);
                tickets.remove();
                return ticket;
            }
        }
        admitting = false;
        return null;
    }

    private synchronized void enter(List<Limit> limits, @Nullable Reserve reserve) {
        for (Limit limit : limits) {
            if (reserve == null || reserve.users.merge(limit, 1, Integer::sum) > 1) {
                limit.room--;
            }
        }
    }

    private synchronized void leave(List<Limit> limits, @Nullable Reserve reserve) {
        for (Limit limit : limits) {
            if (reserve == null || reserve.users.merge(limit, -1, Integer::sum) > 0) {
                limit.room++;
            }
        }
    }
}
