package dev.enlist.examples.orders;

import dev.enlist.sql.Database;
import dev.enlist.sql.Rows;
import dev.enlist.sql.Step;
import java.util.ArrayList;
import java.util.List;
import org.springframework.stereotype.Component;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The SQL for orders. It knows nothing of transactions, and runs in its caller's. */
@Component
final class Orders {

    record Line(String reference, String customer, String sku, int quantity) {}

    record Stock(String sku, int stock) {}

    private final Database db;

    Orders(Database db) {
        this.db = db;
    }

    /** Stores the order and reserves its stock, in one round trip. The constraints refuse what cannot be met. */
    Mono<Void> place(Order order) {
        List<Step> steps = new ArrayList<>();
        steps.add(db.sql("insert into orders values (:reference, :customer)")
                .bind("reference", order.reference())
                .bind("customer", order.customer()));
        for (Order.Item item : order.items()) {
            steps.add(db.sql("insert into order_item values (:reference, :sku, :quantity)")
                    .bind("reference", order.reference())
                    .bind(item));
            steps.add(db.sql("update product set stock = stock - :quantity where sku = :sku")
                    .bind(item));
        }
        return db.batch(steps).execute().then();
    }

    /** Reads the order and its items as two results of one batch. */
    Mono<Order> find(String reference) {
        Rows<String> customer = db.sql("select customer from orders where reference = :reference")
                .bind("reference", reference)
                .mapTo(String.class);
        Rows<Order.Item> items = db.sql(
                        "select sku, quantity from order_item where reference = :reference order by sku")
                .bind("reference", reference)
                .mapTo(Order.Item.class);
        return db.batch(customer, items)
                .execute()
                .filter(results -> !results.get(customer).isEmpty())
                .map(results -> new Order(reference, results.get(customer).get(0), results.get(items)));
    }

    Flux<Line> export() {
        return db
                .sql("select reference, customer, sku, quantity from orders join order_item using (reference)"
                        + " order by reference, sku")
                .mapTo(Line.class)
                .stream();
    }

    Mono<List<Stock>> stock() {
        return db.sql("select sku, stock from product order by sku")
                .mapTo(Stock.class)
                .list();
    }
}
