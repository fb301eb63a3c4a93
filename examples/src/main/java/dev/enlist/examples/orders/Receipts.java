package dev.enlist.examples.orders;

import dev.enlist.outbox.Outbox;
import dev.enlist.spring.OutboxHandler;
import dev.enlist.sql.Database;
import java.util.List;
import org.springframework.stereotype.Component;
import reactor.core.publisher.Mono;

/** Issues one receipt for each order, in the background. */
@Component
final class Receipts {

    private static final String TOPIC = "receipt";

    record Receipt(String reference, String customer) {}

    private final Database db;
    private final Outbox outbox;

    Receipts(Database db, Outbox outbox) {
        this.db = db;
        this.outbox = outbox;
    }

    /** The message commits with the caller's transaction, or not at all. */
    Mono<Void> request(Order order) {
        return outbox.message(TOPIC, new Receipt(order.reference(), order.customer()))
                .send();
    }

    /** Runs as the order's tenant. The row commits with the message's removal, so it is written exactly once. */
    @OutboxHandler(TOPIC)
    Mono<Void> issue(Receipt receipt) {
        return db.sql("insert into receipt values (:reference, :customer)")
                .bind(receipt)
                .updateOne();
    }

    Mono<List<Receipt>> of(String reference) {
        return db.sql("select reference, customer from receipt where reference = :reference")
                .bind("reference", reference)
                .mapTo(Receipt.class)
                .list();
    }
}
