package dev.enlist.spring;

import dev.enlist.outbox.Once;
import dev.enlist.outbox.Outbox;
import dev.enlist.spring.internal.OnceProperties;
import dev.enlist.spring.internal.OutboxObservation;
import dev.enlist.spring.internal.OutboxProperties;
import dev.enlist.spring.internal.OutboxTables;
import dev.enlist.spring.internal.OutboxWorker;
import dev.enlist.sql.Database;
import org.springframework.beans.factory.ListableBeanFactory;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnSingleCandidate;
import org.springframework.boot.context.properties.EnableConfigurationProperties;
import org.springframework.boot.sql.init.dependency.DependsOnDatabaseInitialization;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Import;
import org.springframework.core.env.Environment;

/**
 * Provides an {@link Outbox} and a {@link Once} on the {@link Database} bean, each unless the application has its own. It
 * creates the tables of all such beans, and runs the {@link OutboxHandler} methods while the application runs. Refer to
 * this class only to exclude it, or to order another auto-configuration against it.
 */
@AutoConfiguration(
        after = EnlistAutoConfiguration.class,
        afterName = "org.springframework.boot.micrometer.tracing.autoconfigure.MicrometerTracingAutoConfiguration")
@ConditionalOnClass(Outbox.class)
@EnableConfigurationProperties({OutboxProperties.class, OnceProperties.class})
@Import(OutboxObservation.class)
public final class EnlistOutboxAutoConfiguration {

    EnlistOutboxAutoConfiguration() {}

    @Bean
    @ConditionalOnMissingBean
    @ConditionalOnSingleCandidate(Database.class)
    Outbox enlistOutbox(Database database, OutboxProperties properties) {
        return properties.toOutbox(database);
    }

    @Bean
    @ConditionalOnMissingBean
    @ConditionalOnSingleCandidate(Database.class)
    Once enlistOnce(Database database, OnceProperties properties) {
        return properties.toOnce(database);
    }

    /** Unconditional, so that it also finds the beans that a later auto-configuration declares. */
    @Bean
    @DependsOnDatabaseInitialization
    OutboxTables enlistOutboxTables(ListableBeanFactory beans, OutboxProperties properties) {
        return new OutboxTables(
                beans.getBeansOfType(Outbox.class), beans.getBeansOfType(Once.class), properties.createTables());
    }

    @Bean
    OutboxWorker enlistOutboxWorker(
            ConfigurableListableBeanFactory beans,
            OutboxProperties properties,
            OutboxTables tables,
            Environment environment) {
        return new OutboxWorker(beans, properties, tables, environment);
    }
}
