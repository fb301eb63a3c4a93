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
 * Admits the steps of one run. Places are taken in all limits at once, and whoever holds some can finish
 * without more, so the limits cannot deadlock.
 */
final class StepLimits {

    /** Guarded by the limits of its run. */
    static final class Limit {
        private int room;

        Limit(int room) {
            this.room = room;
        }
    }

    /** One place in each of some limits, which the steps of one atomic block take before any that is open to all. */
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

    /** Without places of its own, an atomic block could lose them all to steps that wait for its prepared locks. */
    <T> Flux<T> reserving(List<PlannedStep> tasks, Function<Reserve, Flux<T>> work) {
        List<Limit> limits = tasks.stream()
                .flatMap(task -> task.limits().stream())
                .distinct()
                .toList();
        return whenAdmitted(limits, null, Flux.defer(() -> work.apply(new Reserve())));
    }

    /** Only a whole run is ever cancelled, so cancelling frees no place: that would start a step that is next to go. */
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

    /** A loop, as steps that end at once would otherwise start each other recursively. */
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
