package dev.enlist.examples.orders;

import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionScope;
import java.util.List;
import org.springframework.stereotype.Component;
import reactor.core.publisher.Mono;

/** Records each order that is received, whatever becomes of it. */
@Component
final class Audit {

    private static final TransactionScope APART = TransactionScope.requiresNew();

    private final Database db;

    Audit(Database db) {
        this.db = db;
    }

    /**
     * Commits by itself, so it survives the caller's rollback. Call it before the caller's first statement: connections
     * are lazy, so the request then never needs two at once.
     */
    Mono<Void> received(Order order) {
        return APART.run(db.sql("insert into audit (reference) values (:reference)")
                .bind("reference", order.reference())
                .update()
                .then());
    }

    Mono<List<String>> references() {
        return db.sql("select reference from audit order by id")
                .mapTo(String.class)
                .list();
    }
}
