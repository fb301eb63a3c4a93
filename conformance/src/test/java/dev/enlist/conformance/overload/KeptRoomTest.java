package dev.enlist.conformance.overload;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.internal.source.Ticket;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.Connection;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** The room that a pool's queue keeps for inner work, with the steps of a borrowing taken one by one. */
class KeptRoomTest extends WithPools {

    private static final class Borrower extends Ticket {
        private volatile boolean called;

        Borrower(int depth) {
            super(depth, false);
        }

        @Override
        protected void call() {
            called = true;
        }
    }

    @Test
    void aConnectionOnItsWayBackIsNotTakenForMoreRoom() {
        ConnectionPool pool = usePool(3);
        PoolQueue queue = PoolQueue.of(pool);
        Connection othersForGood = await(pool.create());
        List<Borrower> holders = List.of(new Borrower(0), new Borrower(0));
        List<Connection> held = new ArrayList<>();
        for (Borrower holder : holders) {
            assertThat(queue.enter(holder)).isTrue();
            held.add(await(pool.create()));
            queue.answered(holder);
        }
        queue.starved(new Borrower(1));
        List<Borrower> outer = List.of(new Borrower(0), new Borrower(0));
        outer.forEach(waiter -> assertThat(queue.enter(waiter)).isFalse());

        for (int i = 0; i < holders.size(); i++) {
            // The queue looks at the pool several times meanwhile.
            Mono<Void> slowly = Mono.from(held.get(i).close())
                    .then(Mono.delay(Duration.ofMillis(300)).then());
            queue.giveBack(holders.get(i), () -> await(slowly));
        }

        long admitted = outer.stream().filter(waiter -> waiter.called).count();
        outer.forEach(queue::leave);
        await(Mono.from(othersForGood.close()));
        assertThat(admitted)
                .as("outer borrowers, of the two connections that are ours")
                .isOne();
    }
}
