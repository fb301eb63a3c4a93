package dev.enlist.examples.orders;

import dev.enlist.sql.Database;
import dev.enlist.tx.Transaction;
import java.util.List;
import org.springframework.stereotype.Component;
import reactor.core.publisher.Mono;

/** Records each order that is received, whatever becomes of it. */
@Component
final class Audit {

    private final Database db;

    Audit(Database db) {
        this.db = db;
    }

    /**
     * Writes the entry in the transaction, and again after a rollback. A {@code requiresNew()} scope would need a second
     * connection, as the request's idempotency key has already taken one.
     */
    Mono<Void> received(Order order, Transaction transaction) {
        Mono<Void> entry = db.sql("insert into audit (reference) values (:reference)")
                .bind("reference", order.reference())
                .update()
                .then();
        transaction.afterRollback(entry);
        return entry;
    }

    Mono<List<String>> references() {
        return db.sql("select reference from audit order by id")
                .mapTo(String.class)
                .list();
    }
}
