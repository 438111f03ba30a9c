-- The balance sheet and profit of all segments together, by scenario and year.
SELECT run_id, scenario, year, sum(book_assets) AS book_assets, sum(market_assets) AS market_assets,
       sum(reserve) AS reserve, sum(surplus) AS surplus, sum(profit) AS profit,
       sum(net_cash_flow) AS net_cash_flow
FROM projection
GROUP BY run_id, scenario, year
