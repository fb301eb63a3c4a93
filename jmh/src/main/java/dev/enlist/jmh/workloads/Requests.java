package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionScope;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.LongFunction;
import org.springframework.web.reactive.function.server.RouterFunctions;
import org.springframework.web.reactive.function.server.ServerResponse;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.netty.http.client.HttpClient;

/** Requests to a WebFlux handler over real HTTP, each answered with rows as JSON. The client shares the machine. */
public final class Requests implements Workload {

    private static final int ROWS = 100_000;
    private static final String READ = "select id, name, quantity, created from items where id = :id";
    private static final String RESERVE = "update items set quantity = quantity - 1 where id = :id";
    private static final String ORDER = "insert into orders (item_id) values (:id)";
    private static final TransactionScope SCOPE = TransactionScope.required();

    private final int reads;
    private final boolean orders;

    private Requests(int reads, boolean orders) {
        this.reads = reads;
        this.orders = orders;
    }

    /** So many rows by key, side by side. */
    public static Requests reading(int reads) {
        return new Requests(reads, false);
    }

    /** A transaction that reads an item, reserves one and writes an order. */
    public static Requests ordering() {
        return new Requests(1, true);
    }

    @Override
    public void install(Testbed database) {
        Reads.oneOf(ROWS).install(database);
        database.execute("create table orders (id bigserial primary key, item_id bigint)");
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        Map<String, Operation> all = new LinkedHashMap<>();
        all.put(Names.ENLIST, served(clients, id -> enlist(clients.enlist, id)));
        if (!orders) {
            Database shared = clients.enlist.sharedReads();
            all.put(Names.ENLIST_SHARED, served(clients, id -> enlist(shared, id)));
        }
        all.put(Names.SPRING, served(clients, id -> spring(clients, id)));
        return all;
    }

    private Mono<Item> enlist(Database db, long id) {
        Mono<Item> read = db.sql(READ).bind("id", id).mapTo(Item.class).one();
        return !orders
                ? read
                : SCOPE.run(read.delayUntil(item -> db.sql(RESERVE)
                        .bind("id", id)
                        .update()
                        .then(db.sql(ORDER).bind("id", id).update())));
    }

    private Mono<Item> spring(Clients clients, long id) {
        Mono<Item> read =
                clients.spring.sql(READ).bind("id", id).map(Item::from).one();
        return !orders
                ? read
                : clients.springTransactions.transactional(read.delayUntil(item -> clients.spring
                        .sql(RESERVE)
                        .bind("id", id)
                        .then()
                        .then(clients.spring.sql(ORDER).bind("id", id).then())));
    }

    private Operation served(Clients clients, LongFunction<Mono<Item>> work) {
        HttpClient http = clients.serve(RouterFunctions.route()
                .POST(
                        "/{first}",
                        request -> Flux.range(Integer.parseInt(request.pathVariable("first")), reads)
                                .flatMapSequential(work::apply)
                                .collectList()
                                .flatMap(ServerResponse.ok()::bodyValue))
                .build());
        return Operation.reactive(n -> {
            int first = (int) (n * 7_919L % (ROWS - reads));
            return http.post()
                    .uri("/" + first)
                    .responseContent()
                    .aggregate()
                    .asString()
                    .single()
                    .doOnNext(body -> {
                        if (!body.contains(
                                "\"" + Item.numbered(first + reads - 1).name() + "\"")) {
                            throw new IllegalStateException("Wrong result: " + body);
                        }
                    });
        });
    }

    @Override
    public void reset(Testbed database) {
        database.execute("truncate orders");
    }

    @Override
    public void check(Testbed database, int operations) {
        Workload.expect(
                "the number of orders", orders ? operations : 0, database.queryLong("select count(*) from orders"));
    }
}
