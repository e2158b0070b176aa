set(page ${CMAKE_CURRENT_LIST_DIR}/page)
coalmine_embed(coalmine_cli_view page_markup ${page}/page.html)
coalmine_embed(coalmine_cli_view page_style ${page}/page.css)
coalmine_embed(coalmine_cli_view page_script ${page}/data.js ${page}/format.js ${page}/density.js
               ${page}/map.js ${page}/charts.js ${page}/panel.js ${page}/main.js)
