package dev.enlist.examples.orders;

import com.fasterxml.jackson.annotation.JsonUnwrapped;
import dev.enlist.sql.Database;
import dev.enlist.sql.Sql;
import dev.enlist.sql.Step;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.springframework.stereotype.Component;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The SQL for orders. It knows nothing of transactions, and runs in its caller's. */
@Component
final class Orders {

    /** The columns {@code item_sku} and {@code item_quantity} fill its item. */
    record Line(
            String reference,
            String customer,
            @JsonUnwrapped Order.Item item) {}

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

    /** The items come as one column, which is an array of rows. */
    Mono<Order> find(String reference) {
        String sql = """
                select reference, customer,
                    array(select i from order_item i where i.reference = o.reference order by sku) as items
                from orders o where reference = :reference""";
        return db.sql(sql).bind("reference", reference).mapTo(Order.class).one();
    }

    /** All lines, or only those of an order, of a product or of both. */
    Flux<Line> export(Optional<String> reference, Optional<String> sku) {
        List<Sql> filters = new ArrayList<>();
        reference.ifPresent(value -> filters.add(Sql.of("reference = :value").bind("value", value)));
        sku.ifPresent(value -> filters.add(Sql.of("sku = :value").bind("value", value)));
        String sql = """
                select reference, customer, sku as item_sku, quantity as item_quantity
                from orders join order_item using (reference)
                where :filters order by reference, sku""";
        return db.sql(sql).bind("filters", Sql.and(filters)).mapTo(Line.class).stream();
    }

    Mono<List<Stock>> stock() {
        return db.sql("select sku, stock from product order by sku")
                .mapTo(Stock.class)
                .list();
    }
}
