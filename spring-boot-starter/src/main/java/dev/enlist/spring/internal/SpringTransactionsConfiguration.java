package dev.enlist.spring.internal;

import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.source.Source;
import io.r2dbc.spi.ConnectionFactory;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.autoconfigure.condition.ConditionalOnBooleanProperty;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnSingleCandidate;
import org.springframework.boot.transaction.autoconfigure.TransactionManagerCustomizers;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.r2dbc.connection.R2dbcTransactionManager;
import org.springframework.transaction.ReactiveTransactionManager;

/** Has scopes drive Spring's reactive transactions. */
@Configuration(proxyBeanMethods = false)
@ConditionalOnBooleanProperty(name = SpringTransactionsConfiguration.PROPERTY, matchIfMissing = true)
public final class SpringTransactionsConfiguration {

    static final String PROPERTY = "enlist.spring-transactions.enabled";

    @Bean
    static ReplacedBeans enlistReplacedBeans(ApplicationContext application) {
        return new ReplacedBeans(application);
    }

    @Bean
    static EnlistedFactories enlistConnectionFactories(
            ConfigurableListableBeanFactory beans, ObjectProvider<EnlistProperties> properties) {
        return new EnlistedFactories(beans, properties);
    }

    @Bean
    static ReactiveListeners enlistBeforeCommitListeners() {
        return new ReactiveListeners();
    }

    /** It has the name of the manager that Boot would have made, so that qualifiers go on working. */
    @Bean
    @ConditionalOnMissingBean
    @ConditionalOnSingleCandidate(ConnectionFactory.class)
    ReactiveTransactionManager connectionFactoryTransactionManager(
            ConnectionFactory factory,
            TransactionScope scope,
            EnlistProperties properties,
            ObjectProvider<TransactionManagerCustomizers> customizers) {
        if (!Source.enlists(factory)) {
            throw new IllegalStateException("The main ConnectionFactory was not post-processed, so DatabaseClient would"
                    + " not join transactions. Declare it with a @Bean method that no post-processor depends on, or wrap"
                    + " it in EnlistingConnectionFactory.of(...).");
        }
        R2dbcTransactionManager boots = new R2dbcTransactionManager(factory);
        customizers.ifAvailable(all -> all.customize(boots));
        return new ScopedTransactionManager(scope, properties.transaction().maxHeldItems(), boots);
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnBooleanProperty(name = PROPERTY, matchIfMissing = true)
    @ConditionalOnClass(name = "org.springframework.data.r2dbc.repository.support.R2dbcRepositoryFactoryBean")
    static final class Repositories {

        @Bean
        static RepositoryTransactions enlistRepositoryTransactions(ApplicationContext application) {
            return new RepositoryTransactions(application);
        }
    }
}
