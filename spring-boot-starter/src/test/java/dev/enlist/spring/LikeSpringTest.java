package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;

import io.micrometer.context.ContextRegistry;
import io.micrometer.observation.Observation;
import io.micrometer.observation.ObservationHandler;
import io.micrometer.observation.ObservationRegistry;
import io.r2dbc.spi.ConnectionFactory;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;
import javax.sql.DataSource;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.Isolated;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.springframework.boot.autoconfigure.ImportAutoConfiguration;
import org.springframework.boot.jdbc.autoconfigure.DataSourceTransactionManagerAutoConfiguration;
import org.springframework.boot.r2dbc.autoconfigure.R2dbcProxyAutoConfiguration;
import org.springframework.boot.r2dbc.autoconfigure.observation.R2dbcObservationAutoConfiguration;
import org.springframework.boot.transaction.autoconfigure.TransactionManagerCustomizationAutoConfiguration;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.datasource.DriverManagerDataSource;
import org.springframework.r2dbc.connection.lookup.AbstractRoutingConnectionFactory;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.r2dbc.core.binding.BindMarkersFactory;
import org.springframework.transaction.TransactionExecution;
import org.springframework.transaction.TransactionExecutionListener;
import org.springframework.transaction.TransactionManager;
import org.springframework.transaction.support.TransactionTemplate;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Hooks;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** Boot's other beans work beside the starter as they do without it. */
@Isolated("one case turns on Reactor's context propagation")
class LikeSpringTest extends BesideSpringAlone {

    @ImportAutoConfiguration(DataSourceTransactionManagerAutoConfiguration.class)
    static class Jdbc {}

    @Test
    void aDataSourceKeepsItsManagerAndTemplate() {
        assertAlike(List.of(Set.of("transactionManager", "connectionFactoryTransactionManager"), List.of(1)), () -> {
            DataSource source = new DriverManagerDataSource(db.jdbcUrl());
            start(context -> context.registerBean(DataSource.class, () -> source), Jdbc.class);
            bean(TransactionTemplate.class)
                    .executeWithoutResult(status -> new JdbcTemplate(source).update("insert into item values (1)"));
            return List.of(Set.of(application.getBeanNamesForType(TransactionManager.class)), ids());
        });
    }

    @Test
    void withTheStarterAReactiveMethodNeedNotNameItsManagerBesideADataSources() {
        start(
                context -> context.registerBean(DataSource.class, () -> new DriverManagerDataSource(db.jdbcUrl())),
                Jdbc.class);

        await(methods().required(insert(1).then(boom())).onErrorComplete(Boom.class));

        assertThat(ids()).isEmpty();
    }

    @Test
    void aRouterNeedsNoDefaultTarget() {
        assertAlike(List.of(1), () -> {
            AbstractRoutingConnectionFactory router = new AbstractRoutingConnectionFactory() {
                @Override
                protected Mono<Object> determineCurrentLookupKey() {
                    return Mono.just("only");
                }
            };
            router.setTargetConnectionFactories(Map.of("only", db.pool()));
            start(context -> {
                context.registerBean(ConnectionFactory.class, () -> router);
                context.registerBean(
                        DatabaseClient.class,
                        () -> DatabaseClient.builder()
                                .connectionFactory(bean(ConnectionFactory.class))
                                .bindMarkers(BindMarkersFactory.indexed("$", 1))
                                .build());
            });
            await(methods().required(insert(1)));
            await(methods().required(insert(2).then(boom())).onErrorComplete(Boom.class));
            return ids();
        });
    }

    @ImportAutoConfiguration(TransactionManagerCustomizationAutoConfiguration.class)
    static class Customizers {}

    private record Heard(List<String> events) implements TransactionExecutionListener {
        private void add(String event, TransactionExecution transaction) {
            events.add(event + (transaction.isReadOnly() ? " read-only" : ""));
        }

        @Override
        public void beforeBegin(TransactionExecution transaction) {
            add("beforeBegin", transaction);
        }

        @Override
        public void afterBegin(TransactionExecution transaction, Throwable failure) {
            add("afterBegin", transaction);
        }

        @Override
        public void beforeCommit(TransactionExecution transaction) {
            add("beforeCommit", transaction);
        }

        @Override
        public void afterCommit(TransactionExecution transaction, Throwable failure) {
            add("afterCommit", transaction);
        }

        @Override
        public void beforeRollback(TransactionExecution transaction) {
            add("beforeRollback", transaction);
        }

        @Override
        public void afterRollback(TransactionExecution transaction, Throwable failure) {
            add("afterRollback", transaction);
        }
    }

    @ParameterizedTest
    @EnumSource(names = {"ANNOTATION", "OPERATOR_BEAN", "CREATED_OPERATOR"})
    void anExecutionListenerHearsOfEachTransaction(Starter outer) {
        String committed = "beforeBegin, afterBegin, beforeCommit, afterCommit";
        String inner = "beforeBegin, afterBegin, " + committed + ", beforeRollback, afterRollback";
        String reading = committed.replace(",", " read-only,") + " read-only";
        assertAlike(String.join(", ", committed, inner, reading), () -> {
            List<String> events = new CopyOnWriteArrayList<>();
            start(context -> context.registerBean(Heard.class, () -> new Heard(events)), Customizers.class);
            await(outer.run(this, methods().required(insert(1))));
            await(outer.run(this, methods().requiresNew(insert(2)).then(boom())).onErrorComplete(Boom.class));
            await(methods().readOnly(show("work_mem")));
            await(methods().supports(insert(3)));
            return String.join(", ", events);
        });
    }

    @ImportAutoConfiguration({R2dbcProxyAutoConfiguration.class, R2dbcObservationAutoConfiguration.class})
    static class Observed {}

    @Test
    void aQuerysObservationHasItsCallersAsParent() {
        assertAlike(List.of("request"), () -> {
            List<String> parents = new CopyOnWriteArrayList<>();
            ObservationRegistry registry = ObservationRegistry.create();
            registry.observationConfig().observationHandler(new ObservationHandler<>() {
                @Override
                public boolean supportsContext(Observation.Context context) {
                    return true;
                }

                @Override
                public void onStart(Observation.Context context) {
                    if (context.getName().equals("r2dbc.query")) {
                        parents.add(
                                context.getParentObservation() == null
                                        ? "none"
                                        : context.getParentObservation()
                                                .getContextView()
                                                .getName());
                    }
                }
            });
            start(context -> context.registerBean(ObservationRegistry.class, () -> registry), Observed.class);
            Observation request = Observation.start("request", registry);
            await(methods().required(insert(1)).contextWrite(Context.of("micrometer.observation", request)));
            request.stop();
            return parents;
        });
    }

    @Test
    void aRowMapperSeesPropagatedThreadLocals() {
        ThreadLocal<String> user = new ThreadLocal<>();
        ContextRegistry.getInstance().registerThreadLocalAccessor("user", user);
        Hooks.enableAutomaticContextPropagation();
        try {
            assertAlike(Set.of("ada"), () -> {
                start();
                Flux<String> seen = client().sql("select generate_series(1, 2000)")
                        .map(row -> String.valueOf(user.get()))
                        .all();
                return await(methods()
                        .required(insert(1).then(seen.collect(Collectors.toSet())))
                        .contextWrite(Context.of("user", "ada")));
            });
        } finally {
            Hooks.disableAutomaticContextPropagation();
            ContextRegistry.getInstance().removeThreadLocalAccessor("user");
        }
    }
}
