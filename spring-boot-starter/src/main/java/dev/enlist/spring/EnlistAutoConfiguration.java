package dev.enlist.spring;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.spring.internal.AnnotatedHandler;
import dev.enlist.spring.internal.EnlistProperties;
import dev.enlist.spring.internal.JacksonJson;
import dev.enlist.spring.internal.NotesSwitch;
import dev.enlist.spring.internal.Observer;
import dev.enlist.spring.internal.OpenWorkStopper;
import dev.enlist.spring.internal.PoolMeters;
import dev.enlist.spring.internal.RecoverySchedule;
import dev.enlist.spring.internal.SpringTransactionsConfiguration;
import dev.enlist.spring.internal.StatementListeners;
import dev.enlist.sql.Database;
import dev.enlist.sql.JsonCodec;
import dev.enlist.tx.Coordinator;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.TransactionScope;
import io.micrometer.observation.ObservationRegistry;
import io.r2dbc.spi.ConnectionFactory;
import java.util.List;
import java.util.Objects;
import org.springframework.beans.factory.ListableBeanFactory;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.boot.autoconfigure.condition.ConditionalOnSingleCandidate;
import org.springframework.boot.context.properties.EnableConfigurationProperties;
import org.springframework.boot.r2dbc.autoconfigure.R2dbcAutoConfiguration;
import org.springframework.boot.r2dbc.autoconfigure.R2dbcTransactionManagerAutoConfiguration;
import org.springframework.boot.sql.init.dependency.DependsOnDatabaseInitialization;
import org.springframework.boot.transaction.autoconfigure.TransactionAutoConfiguration;
import org.springframework.context.ApplicationContext;
import org.springframework.context.SmartLifecycle;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Import;
import org.springframework.core.env.Environment;

/**
 * Provides a {@link Database}, a {@link TransactionScope} and a {@link RetryPolicy}, each unless the application has
 * its own, and runs Spring's reactive transactions in that scope. Refer to this class only to exclude it, or to order
 * another auto-configuration against it.
 *
 * <p>The {@code Database} is on the main {@code ConnectionFactory}, and is injected after {@code spring.sql.init} has
 * run. The scope has every {@link TransactionListener} bean, and is distributed by the {@link Coordinator} bean if
 * there is just one. A {@code TransactionalOperator} bean of the application's keeps its definition, and runs in that
 * scope too.
 */
@AutoConfiguration(
        after = R2dbcAutoConfiguration.class,
        afterName = {
            "org.springframework.boot.micrometer.observation.autoconfigure.ObservationAutoConfiguration",
            "org.springframework.boot.jackson.autoconfigure.JacksonAutoConfiguration",
            // These back off from any transaction manager, a reactive one too.
            "org.springframework.boot.jdbc.autoconfigure.DataSourceTransactionManagerAutoConfiguration",
            "org.springframework.boot.hibernate.autoconfigure.HibernateJpaAutoConfiguration",
            "org.springframework.boot.transaction.jta.autoconfigure.JtaAutoConfiguration"
        },
        before = {R2dbcTransactionManagerAutoConfiguration.class, TransactionAutoConfiguration.class})
@EnableConfigurationProperties(EnlistProperties.class)
@Import({SpringTransactionsConfiguration.class, PoolMeters.class, JacksonJson.class})
public final class EnlistAutoConfiguration {

    EnlistAutoConfiguration() {}

    @Bean
    @ConditionalOnMissingBean
    @ConditionalOnSingleCandidate(ConnectionFactory.class)
    @DependsOnDatabaseInitialization
    Database enlistDatabase(
            ConnectionFactory factory,
            EnlistProperties properties,
            ObjectProvider<TransactionListener> listeners,
            ObjectProvider<JsonCodec> codecs,
            ObjectProvider<DatabaseCustomizer> customizers) {
        Database database = properties.database().toDatabase(factory);
        List<TransactionListener> all = listeners.orderedStream().toList();
        database = all.isEmpty() ? database : database.listener(new StatementListeners(all));
        JsonCodec codec = codecs.getIfAvailable();
        database = codec == null ? database : database.json(codec);
        for (DatabaseCustomizer customizer : customizers.orderedStream().toList()) {
            database = Objects.requireNonNull(
                    customizer.customize(database), "A DatabaseCustomizer returned null. Return the Database to use.");
        }
        return database;
    }

    @Bean
    @ConditionalOnMissingBean
    TransactionScope enlistTransactionScope(
            EnlistProperties properties,
            ObjectProvider<TransactionListener> listeners,
            ObjectProvider<Coordinator> coordinators) {
        TransactionScope scope = properties.transaction().toScope();
        for (TransactionListener listener : listeners.orderedStream().toList()) {
            scope = scope.listener(listener);
        }
        Coordinator coordinator = coordinators.getIfUnique();
        return coordinator == null ? scope : scope.distributed(coordinator);
    }

    @Bean
    @ConditionalOnMissingBean
    RetryPolicy enlistRetryPolicy(EnlistProperties properties) {
        return properties.retry().toPolicy();
    }

    @Bean
    @ConditionalOnBean(ObservationRegistry.class)
    Observer enlistObserver(ObservationRegistry registry, EnlistProperties properties) {
        return new Observer(registry, properties.observations().includeSql());
    }

    @Bean
    @ConditionalOnProperty("enlist.log.slow")
    TransactionListener enlistSlowLog(EnlistProperties properties) {
        return properties.log().toListener();
    }

    @Bean
    static NotesSwitch enlistNotesSwitch(Environment environment) {
        return new NotesSwitch(environment);
    }

    @Bean
    static OpenWorkStopper enlistOpenWorkStopper(ApplicationContext application) {
        return new OpenWorkStopper(application);
    }

    @Bean
    @ConditionalOnMissingClass("dev.enlist.outbox.Outbox")
    SmartInitializingSingleton enlistMissingOutboxCheck(ConfigurableListableBeanFactory beans) {
        return () -> AnnotatedHandler.refuseAny(beans);
    }

    /** Unconditional, so that it also finds a coordinator that a later auto-configuration declares. */
    @Bean
    SmartLifecycle enlistRecovery(ListableBeanFactory beans, EnlistProperties properties) {
        return new RecoverySchedule(beans.getBeansOfType(Coordinator.class), properties.recovery());
    }
}
