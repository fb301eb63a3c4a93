package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Import;
import org.springframework.data.annotation.Id;
import org.springframework.data.r2dbc.repository.config.EnableR2dbcRepositories;
import org.springframework.data.repository.reactive.ReactiveCrudRepository;
import org.springframework.transaction.annotation.Transactional;
import reactor.core.publisher.Mono;

/** A {@code @Transactional} method that finds a product, saves a purchase and saves its payment, through Spring Data. */
public final class Repositories implements Workload {

    private static final int PRODUCTS = 10_000;

    record Product(@Id Long id, String name, int price) {}

    record Purchase(@Id @Nullable Long id, long productId, int price) {}

    record Payment(@Id @Nullable Long id, @Nullable Long purchaseId, int amount) {}

    interface Products extends ReactiveCrudRepository<Product, Long> {}

    interface Purchases extends ReactiveCrudRepository<Purchase, Long> {}

    interface Payments extends ReactiveCrudRepository<Payment, Long> {}

    static class Shop {

        private final Products products;
        private final Purchases purchases;
        private final Payments payments;

        Shop(Products products, Purchases purchases, Payments payments) {
            this.products = products;
            this.purchases = purchases;
            this.payments = payments;
        }

        @Transactional
        public Mono<Payment> buy(long product) {
            return products.findById(product)
                    .flatMap(found -> purchases.save(new Purchase(null, found.id(), found.price())))
                    .flatMap(saved -> payments.save(new Payment(null, saved.id(), saved.price())));
        }
    }

    @EnableAutoConfiguration
    @EnableR2dbcRepositories(considerNestedRepositories = true)
    @Import(Shop.class)
    static class Application {}

    @Override
    public void install(Testbed database) {
        database.execute(
                "create table product (id bigint primary key, name text, price int)",
                "insert into product select n, 'product ' || n, n % 100 from generate_series(0, " + (PRODUCTS - 1)
                        + ") n",
                "create table purchase (id bigserial primary key, product_id bigint, price int)",
                "create table payment (id bigserial primary key, purchase_id bigint, amount int)",
                "vacuum (analyze, freeze) product");
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        return UnchangedSpring.both(clients, Application.class, beans -> {
            Shop shop = beans.getBean(Shop.class);
            return Operation.reactive(n -> shop.buy(n % PRODUCTS));
        });
    }

    @Override
    public void reset(Testbed database) {
        database.execute("truncate purchase, payment");
    }

    @Override
    public void check(Testbed database, int operations) {
        Workload.expect(
                "the number of paid purchases",
                operations,
                database.queryLong(
                        "select count(*) from payment join purchase p on p.id = purchase_id and amount = product_id % 100"));
    }
}
