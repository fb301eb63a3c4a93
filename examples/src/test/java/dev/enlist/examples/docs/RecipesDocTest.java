package dev.enlist.examples.docs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.sql.Sql;
import dev.enlist.sql.UnexpectedRowCountException;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactory;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** Runs the recipes on both paths, in the tables that their page creates. */
@ExtendWith(PostgresExtension.class)
@ParameterizedClass(name = "portable: {0}")
@ValueSource(booleans = {false, true})
class RecipesDocTest {

    private static final List<String> SQL = Page.named("recipes.md").blocks("sql");

    record Customer(long id, String name) {}

    record Sale(long id, Optional<Customer> customer) {}

    record Item(String sku, int quantity) {}

    record Basket(long id, List<Item> items) {}

    enum Status {
        OPEN,
        PAID
    }

    record Order(long id, Status status, Instant placed) {}

    record Stock(String sku, int units) {}

    @Parameter
    boolean portable;

    private Database db;

    @BeforeEach
    void createTables(TestDatabase pg) {
        db = on(pg.pool());
        pg.execute(
                SQL.get(0),
                "insert into customer values (7, 'Ada')",
                "insert into orders values (1, 7, 'open', '2024-01-02'), (2, null, 'paid', '2024-01-02'),"
                        + " (3, 7, 'paid', '2024-01-01'), (4, 7, 'open', '2024-01-02'), (5, 7, 'open', '2024-01-03')",
                "insert into item values (1, 'mug', 2), (1, 'kettle', 1)");
    }

    private Database on(ConnectionFactory factory) {
        return portable ? Database.of(factory).portable() : Database.of(factory);
    }

    @Test
    void aJoinFillsANestedRecord() {
        Mono<List<Sale>> sales = db.sql("""
                select o.id, c.id as customer_id, c.name as customer_name
                from orders o left join customer c on c.id = o.customer_id
                """).mapTo(Sale.class).list();

        assertThat(sales.block())
                .hasSize(5)
                .contains(new Sale(1, Optional.of(new Customer(7, "Ada"))), new Sale(2, Optional.empty()));
    }

    @Test
    void anUpdateOfAChangedRowFails(TestDatabase pg) {
        pg.execute("insert into stock values ('mug', 5)");
        Mono<Void> recount = db.sql("update stock set units = :counted where sku = :sku and units = :seen")
                .bind(Map.of("sku", "mug", "seen", 5, "counted", 4))
                .updateOne();

        recount.block();
        assertThatThrownBy(recount::block).isInstanceOf(UnexpectedRowCountException.class);
        assertThat(pg.queryLong("select units from stock")).isEqualTo(4);
    }

    @Test
    void anArrayOfRowsFillsAList() {
        Mono<List<Basket>> baskets = db.sql("""
                select o.id, array(select i from item i where i.order_id = o.id order by i.sku) as items
                from orders o
                """).mapTo(Basket.class).list();

        assertThat(baskets.block())
                .hasSize(5)
                .contains(new Basket(1, List.of(new Item("kettle", 1), new Item("mug", 2))), new Basket(2, List.of()));
    }

    Mono<List<Item>> itemsOf(long orderId) {
        return db.sql("select sku, quantity from item where order_id = :id order by sku")
                .bind("id", orderId)
                .mapTo(Item.class)
                .list();
    }

    Flux<Basket> baskets() {
        Flux<Basket> all = db.sql("select id from orders order by id")
                .mapTo(Long.class)
                .list()
                .flatMapIterable(ids -> ids)
                .flatMapSequential(id -> itemsOf(id).map(items -> new Basket(id, items)));
        return TransactionScope.required().readOnly().run(all);
    }

    @Test
    void theLookupsOfAllRowsShareARoundTrip(TestDatabase pg) {
        db = on(pg.relayedPool(1));
        baskets().blockLast();
        long before = pg.relay().roundTrips();

        assertThat(baskets().collectList().block())
                .hasSize(5)
                .startsWith(
                        new Basket(1, List.of(new Item("kettle", 1), new Item("mug", 2))), new Basket(2, List.of()));
        assertThat(pg.relay().roundTrips() - before).isEqualTo(portable ? 8 : 3);
    }

    <T> T inTransaction(Function<Transaction, T> work) {
        Mono<T> body = Transaction.current()
                .flatMap(tx -> Mono.fromSupplier(() -> work.apply(tx)).subscribeOn(Schedulers.boundedElastic()));
        return TransactionScope.required().run(body).block();
    }

    @Test
    void blockingCodeCommitsAllOrNothing(TestDatabase pg) {
        pg.execute("insert into stock values ('mug', 5)");
        Mono<Long> take = db.sql("update stock set units = units - 1").update();
        Mono<Integer> left =
                db.sql("select min(units) from stock").mapTo(Integer.class).one();

        Integer units = TransactionScope.required().run(take.then(left)).block();
        Integer rest = inTransaction(tx -> {
            tx.attach(take).block();
            return tx.attach(left).block();
        });
        assertThatThrownBy(() -> inTransaction(tx -> tx.attach(take).block() / 0))
                .isInstanceOf(ArithmeticException.class);

        assertThat(List.of(units, rest, left.block())).containsExactly(4, 3, 3);
    }

    @Test
    void aTestCanRollBack() {
        Mono<Long> count =
                db.sql("select count(*) from stock").mapTo(Long.class).one();

        Long during = TransactionScope.required()
                .rollbackOnly()
                .run(db.sql("insert into stock values ('mug', 1)").update().then(count))
                .block();

        assertThat(during).isEqualTo(1);
        assertThat(count.block()).isZero();
    }

    @Test
    void aTestThatRollsBackRunsOnlyTheRollbackHooks() {
        List<String> ran = new CopyOnWriteArrayList<>();
        TransactionScope.required()
                .rollbackOnly()
                .run(Transaction.current().doOnNext(tx -> {
                    tx.beforeCommit(Mono.fromRunnable(() -> ran.add("beforeCommit")));
                    tx.afterCommit(Mono.fromRunnable(() -> ran.add("afterCommit")));
                    tx.afterRollback(Mono.fromRunnable(() -> ran.add("afterRollback")));
                }))
                .block();
        assertThat(ran).containsExactly("afterRollback");
    }

    Mono<List<Order>> search(Optional<Status> status, List<Long> customers, String sortColumn) {
        List<Sql> filters = new ArrayList<>();
        status.ifPresent(value -> filters.add(Sql.of("status = :status").bind("status", value)));
        if (!customers.isEmpty()) {
            filters.add(Sql.of("customer_id in (:ids)").bind("ids", customers));
        }
        return db.sql("select * from orders where :filters order by :sort, id")
                .bind("filters", Sql.and(filters))
                .bind("sort", Sql.identifier(sortColumn))
                .mapTo(Order.class)
                .list();
    }

    @Test
    void eachFilterIsOptional() {
        assertThat(ids(search(Optional.empty(), List.of(), "placed"))).containsExactly(3L, 1L, 2L, 4L, 5L);
        assertThat(ids(search(Optional.of(Status.PAID), List.of(), "id"))).containsExactly(2L, 3L);
        assertThat(ids(search(Optional.empty(), List.of(7L), "id"))).containsExactly(1L, 3L, 4L, 5L);
        assertThat(ids(search(Optional.of(Status.PAID), List.of(7L, 8L), "id"))).containsExactly(3L);
        assertThatThrownBy(search(Optional.empty(), List.of(), "id desc")::block)
                .hasMessageContaining("column \"id desc\" does not exist");
    }

    Mono<List<Order>> page(Optional<Order> last, int size) {
        Sql older = last.map(order ->
                        Sql.of("(placed, id) < (:last.placed, :last.id)").bind("last", order))
                .orElse(Sql.of("true"));
        return db.sql("select * from orders where :older order by placed desc, id desc limit :size")
                .bind("older", older)
                .bind("size", size)
                .mapTo(Order.class)
                .list();
    }

    @Test
    void pagesNeitherSkipNorRepeatRowsThatTie(TestDatabase pg) {
        List<Order> first = page(Optional.empty(), 2).block();
        pg.execute("insert into orders values (6, 7, 'open', '2024-01-04')");
        List<Order> second = page(Optional.of(first.get(1)), 2).block();

        assertThat(first).extracting(Order::id).containsExactly(5L, 4L);
        assertThat(second).extracting(Order::id).containsExactly(2L, 1L);
        assertThat(ids(page(Optional.of(second.get(1)), 2))).containsExactly(3L);
    }

    @Test
    void anUpsertInsertsOrAdds(TestDatabase pg) {
        Flux<Stock> deliveries = Flux.just(new Stock("mug", 1), new Stock("kettle", 2), new Stock("mug", 3));

        Query restock = db.sql("""
                insert into stock values (:sku, :units)
                on conflict (sku) do update set units = stock.units + excluded.units
                """);
        Mono<Long> one = restock.bind(new Stock("mug", 5)).update();
        Mono<Long> many = restock.updateEach(deliveries);

        assertThat(one.block()).isEqualTo(1);
        assertThat(many.block()).isEqualTo(3);
        assertThat(pg.queryList("select sku || units from stock order by sku", String.class))
                .containsExactly("kettle2", "mug9");
    }

    private static List<Long> ids(Mono<List<Order>> orders) {
        return orders.block().stream().map(Order::id).toList();
    }
}
