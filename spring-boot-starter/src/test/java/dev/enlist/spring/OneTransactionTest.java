package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.Result;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.springframework.boot.autoconfigure.ImportAutoConfiguration;
import org.springframework.boot.data.r2dbc.autoconfigure.DataR2dbcAutoConfiguration;
import org.springframework.dao.DuplicateKeyException;
import org.springframework.data.annotation.Id;
import org.springframework.data.domain.Persistable;
import org.springframework.data.r2dbc.core.R2dbcEntityTemplate;
import org.springframework.data.r2dbc.repository.Query;
import org.springframework.data.r2dbc.repository.config.EnableR2dbcRepositories;
import org.springframework.data.repository.reactive.ReactiveCrudRepository;
import org.springframework.transaction.annotation.Transactional;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Every client runs in the one transaction, whatever started it. */
class OneTransactionTest extends InApplication {

    record Item(@Id Integer id) implements Persistable<Integer> {
        @Override
        public Integer getId() {
            return id;
        }

        @Override
        public boolean isNew() {
            return true;
        }
    }

    interface Items extends ReactiveCrudRepository<Item, Integer> {

        @Transactional(readOnly = true)
        @Query("select current_setting('transaction_read_only')")
        Mono<String> readOnly();

        @Transactional
        @RetryTransaction
        default Mono<Item> saveBoth(int first, int second) {
            return save(new Item(first)).then(save(new Item(second)));
        }
    }

    @ImportAutoConfiguration(DataR2dbcAutoConfiguration.class)
    @EnableR2dbcRepositories(considerNestedRepositories = true)
    static class Data {}

    @BeforeEach
    void startWithRepositories() {
        set("enlist.transaction.max-held-items=10");
        start(Data.class);
    }

    private static Mono<Void> plainInsert(ConnectionFactory factory, int id) {
        return Flux.usingWhen(
                        factory.create(),
                        connection -> Flux.from(connection
                                        .createStatement("insert into item values ($1)")
                                        .bind(0, id)
                                        .execute())
                                .flatMap(Result::getRowsUpdated),
                        Connection::close)
                .then();
    }

    private Mono<Void> everyClient() {
        return Mono.when(
                insert(1),
                bean(Database.class).sql("insert into item values (2)").update(),
                bean(R2dbcEntityTemplate.class).insert(new Item(3)),
                bean(Items.class).save(new Item(4)),
                plainInsert(bean(ConnectionFactory.class), 5),
                plainInsert(bean(ConnectionPool.class), 6),
                bean(Items.class).saveBoth(7, 8));
    }

    @ParameterizedTest
    @EnumSource
    void allClientsRollBackAndCommitTogether(Starter starter) {
        assertThatThrownBy(() -> await(starter.run(this, everyClient().then(boom()))))
                .isInstanceOf(Boom.class);
        assertThat(ids()).isEmpty();

        await(starter.run(this, everyClient()));
        assertThat(ids()).containsExactly(1, 2, 3, 4, 5, 6, 7, 8);
        assertThat(db.queryLong("select count(distinct xmin::text) from item")).isOne();
    }

    @ParameterizedTest
    @EnumSource
    void everyStarterJoinsEveryOther(Starter outer) {
        for (Starter middle : Starter.values()) {
            for (Starter inner : Starter.values()) {
                Mono<String> deep = middle.run(this, inner.run(this, transactionId()));
                List<String> seen = await(outer.run(
                        this,
                        Flux.concat(transactionId(), deep, transactionId()).collectList()));
                assertThat(seen).as("%s in %s", inner, middle).containsOnly(seen.get(0));
                assertThat(seen).hasSize(3).doesNotContain("none");
            }
            Mono<Integer> swallowed = middle.run(this, insert(1).then(InApplication.<Integer>boom()))
                    .onErrorReturn(0);
            assertThatThrownBy(() -> await(outer.run(this, swallowed))).isInstanceOf(TransactionAbortedException.class);
            assertThat(ids()).isEmpty();
        }
    }

    @ParameterizedTest
    @EnumSource
    void plainScopesInsideAreObeyedAfterTheClientHasBeenUsed(Starter starter) {
        Mono<Void> work = insert(1)
                .then(TransactionScope.requiresNew().run(insert(2)))
                .then(TransactionScope.suppress().run(insert(3)))
                .then(insert(4))
                .then(boom());
        assertThatThrownBy(() -> await(starter.run(this, work))).isInstanceOf(Boom.class);
        assertThat(ids()).containsExactly(2, 3);

        Mono<Integer> duplicate = TransactionScope.nested().run(insert(6).then(insert(2)));
        await(starter.run(this, insert(5).then(duplicate.onErrorComplete()).then(insert(7))));
        assertThat(ids()).containsExactly(2, 3, 5, 7);
    }

    @Test
    void annotationsOnARepositoryInterfaceAreHonoured() {
        Items items = bean(Items.class);
        assertThat(await(items.readOnly())).isEqualTo("on");
        assertThatThrownBy(() -> await(items.saveBoth(1, 1))).isInstanceOf(DuplicateKeyException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void inheritedRepositoryMethodsStartNoTransaction() {
        db.execute("insert into item select generate_series(1, 50)");
        assertThat(await(bean(Items.class).findAll().count())).isEqualTo(50);
    }
}
